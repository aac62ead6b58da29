"""The calls about advertisers, tokens, backups and retention."""
import dataclasses
from typing import Any, Iterator, cast

from . import messages as m
from ._calls import Calls
from ._values import Duration, id_of


class OperatorCalls(Calls):
    def create_advertiser(self, name: str, *, request_id: str = "") -> m.Advertiser:
        """Only this reply has its token."""
        return cast(m.Advertiser, self._transport.call("CreateAdvertiser", name=name, request_id=request_id))

    def list_advertisers(self, *, disabled: bool | None = None) -> Iterator[m.Advertiser]:
        return self._transport.pages("ListAdvertisers", "advertisers", disabled=disabled)

    def disable_advertiser(self, name: str, *, request_id: str = "") -> m.Advertiser:
        return cast(m.Advertiser, self._transport.call("DisableAdvertiser", name=name, request_id=request_id))

    def enable_advertiser(self, name: str, *, request_id: str = "") -> m.Advertiser:
        return cast(m.Advertiser, self._transport.call("EnableAdvertiser", name=name, request_id=request_id))

    def delete_advertiser(self, name: str, *, request_id: str = "") -> None:
        self._transport.call("DeleteAdvertiser", name=name, request_id=request_id)

    def rotate_advertiser_token(self, name: str, *, request_id: str = "") -> m.Advertiser:
        return cast(m.Advertiser, self._transport.call("RotateAdvertiserToken", name=name, request_id=request_id))

    def rotate_operator_token(self, *, request_id: str = "") -> str:
        """Returns the new token, which this client uses from now on."""
        token: str = self._transport.call("RotateOperatorToken", request_id=request_id).token
        self._transport = dataclasses.replace(self._transport, token=token)
        return token

    def create_backup(self, *, request_id: str = "") -> m.Backup:
        return cast(m.Backup, self._transport.patient().call("CreateBackup", request_id=request_id))

    def list_backups(self) -> Iterator[m.Backup]:
        return self._transport.pages("ListBackups", "backups")

    def verify_backup(self, id: int = 0) -> m.Backup:
        """0 is the newest."""
        return cast(m.Backup, self._transport.patient().call("VerifyBackup", id=id))

    def delete_backup(self, id: int, *, request_id: str = "") -> None:
        self._transport.patient().call("DeleteBackup", id=id, request_id=request_id)

    def prune(self, older_than: Duration, *, copies_only: bool = False, dry_run: bool = False,
              request_id: str = "") -> m.PruneResponse:
        """Deletes old rounds, plans, graph versions, receipts and backups for good."""
        return cast(m.PruneResponse, self._transport.patient().call(
            "Prune", older_than_seconds=older_than, copies_only=copies_only, validate_only=dry_run,
            request_id=request_id))

    def find_user(self, user: Any) -> m.FindUserResponse:
        """All that holds a user's id."""
        return cast(m.FindUserResponse, self._transport.patient().call("FindUser", user_id=id_of(user)))
