"""The calls about advertisers, operators, events, backups and retention."""
import dataclasses
from typing import Any, Iterator, cast

from . import messages as m
from ._calls import Calls
from ._values import Duration, id_of
from .errors import Error, Unauthenticated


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

    def create_operator(self, name: str, role: str, *, request_id: str = "") -> m.Operator:
        """`role` is "admin", "planner", "billing" or "viewer". Only this reply has its token."""
        return cast(m.Operator, self._transport.call("CreateOperator", name=name, role=role, request_id=request_id))

    def list_operators(self) -> Iterator[m.Operator]:
        return self._transport.pages("ListOperators", "operators")

    def delete_operator(self, name: str, *, request_id: str = "") -> None:
        self._transport.call("DeleteOperator", name=name, request_id=request_id)

    def rotate_operator_token(self, name: str = "", *, request_id: str = "") -> str:
        """Returns the new token. With no name it replaces the server's operator.token. If that was this client's own
        token, the client uses the new one from now on."""
        token: str = self._transport.call("RotateOperatorToken", name=name, request_id=request_id).token
        try:
            self._transport.call("ListOperators", page_size=1)
        except Unauthenticated:
            self._transport = dataclasses.replace(self._transport, token=token)
        except Error:  # the token must not be lost, and with no name it is most likely this client's
            self._transport = self._transport if name else dataclasses.replace(self._transport, token=token)
        return token

    def get_status(self) -> m.ServerStatus:
        """What needs attention."""
        return cast(m.ServerStatus, self._transport.call("GetStatus"))

    def list_events(self, *, after: int | None = None, follow: bool = False) -> Iterator[m.Event]:
        """The events after that id, or else all that are kept. With `follow` it waits for more, and outlasts a restart
        of the server. An advertiser's token gets only what concerns it."""
        transport, patience = self._transport.for_waiting() if follow else self._transport, 0.0
        while True:
            page = transport.call("ListEvents", after=after, page_size=1000, wait_seconds=patience)
            yield from page.events
            if not follow and not page.events:
                return
            after, patience = page.last_id, min(20, (transport.timeout or 40) / 2) if follow else 0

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
