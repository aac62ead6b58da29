"""Commitments and random streams, written from docs/commitments.md and sharing no code with the server."""
import hashlib
import struct


def hash_of(*parts):
    encoded = (part if isinstance(part, bytes) else part.encode() for part in parts)
    return hashlib.sha256(b"".join(struct.pack("<Q", len(part)) + part for part in encoded)).digest()


def plain_entries(message, prefix, names):
    values = ((name, getattr(message, name)) for name in names.split())
    return {prefix + name: "true" if value is True else str(value) for name, value in values if value}


def list_entries(message, prefix, names):
    return {f"{prefix}{name}.{place}": text for name in names.split()
            for place, text in enumerate(getattr(message, name))}


def commitment_of(round_, secret):
    entries = plain_entries(round_, "", "name mechanism plan plan_digest draw_algorithm price_micros least_micros "
                                        "costs quotes slots currency commission_ppm stagger_seconds")
    for name in "create_time", "close_time":
        if round_.HasField(name):
            entries[name] = f"{getattr(round_, name).seconds}.{getattr(round_, name).nanos:09}"
    entries |= list_entries(round_, "", "retired_commitments excluded_audiences excluded_rounds")
    for place, barred in enumerate(round_.barred_users):
        entries |= plain_entries(barred, f"barred_users.{place}.", "audience round")
        entries |= list_entries(barred, f"barred_users.{place}.", "nodes")
    for place, invitation in enumerate(round_.invitations):
        entries |= plain_entries(invitation, f"invitations.{place}.",
                                 "advertiser plan plan_digest cap cap_micros category turns")
        entries |= list_entries(invitation, f"invitations.{place}.", "bans")
        if invitation.HasField("appeal"):
            entries[f"invitations.{place}.appeal"] = struct.pack(">d", invitation.appeal).hex()
    pairs = sorted((key.encode(), value) for key, value in entries.items())
    return hash_of("trueseed commitment", bytes.fromhex(secret), *(part for pair in pairs for part in pair)).hex()


def stream_key(secret, purpose):
    return hash_of("trueseed stream", bytes.fromhex(secret), purpose)
