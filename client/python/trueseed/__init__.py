"""The client of trueseed, which splits the best seeds of a social graph among advertisers, truthfully.

    client = trueseed.Client()  # or trueseed.local(), for a temporary server
    client.import_graph("social", graph)
    client.create_plan("launch", graph="social", max_seeds=50)
    client.allocate("launch", {"acme": 30, "bolt": 20}).to_frame()
"""
import pkgutil

from . import messages
from ._client import Client
from ._local import local
from .errors import (AlreadyExists, DataLoss, Error, FailedPrecondition, InputError, InvalidArgument, NotFound,
                     OutOfRange, PermissionDenied, ResourceExhausted, Unauthenticated, Unavailable)

# Stubs that protoc has written to another folder, as trueseed.v1, stay importable beside this package.
__path__ = pkgutil.extend_path(__path__, __name__)

__version__ = "1.0.0"
__all__ = ["AlreadyExists", "Client", "DataLoss", "Error", "FailedPrecondition", "InputError", "InvalidArgument",
           "NotFound", "OutOfRange", "PermissionDenied", "ResourceExhausted", "Unauthenticated", "Unavailable", "local",
           "messages"]
