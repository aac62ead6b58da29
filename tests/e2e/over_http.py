"""Calls by the Connect protocol, with nothing but Python's own HTTP client."""
import contextlib
import http.client
import json

from google.protobuf import json_format, symbol_database

from harness import request_type, service

SERVICE_PATH = "/trueseed.v1.TrueseedService/"
WITH_HTTP = "--http-listen", "127.0.0.1:0"


class HttpError(Exception):
    def __init__(self, status, headers, body):
        super().__init__(status, body)
        error = json.loads(body)
        self.status, self.code, self.message = status, error["code"], error["message"]
        self.reason, self.details = headers["trueseed-reason"], error["details"]


def post(address, method, body, token=None, verb="POST", **headers):
    """The body of the response, or else an HttpError."""
    headers = {"content-type": "application/json", **({"authorization": f"Bearer {token}"} if token else {}),
               **{name.replace("_", "-"): value for name, value in headers.items()}}
    with contextlib.closing(http.client.HTTPConnection(address, timeout=60)) as connection:
        connection.request(verb, SERVICE_PATH + method, body, headers)
        response = connection.getresponse()
        if response.status != 200:
            raise HttpError(response.status, response.headers, response.read())
        return response.read()


class HttpApi:
    """Like harness.Api, for unary calls in JSON."""

    def __init__(self, server, token):
        self.server, self.token = server, token

    def __getattr__(self, method):
        def call(request=None, **fields):
            request = request_type(method)(**fields) if request is None else request
            kind = symbol_database.Default().GetSymbol(service().methods_by_name[method].output_type.full_name)
            reply = post(self.server.http_address, method, json_format.MessageToJson(request), self.token)
            return json_format.Parse(reply, kind())
        return call


def http_refusal(call, *arguments, **fields):
    try:
        call(*arguments, **fields)
    except HttpError as error:
        return error
    raise AssertionError("the call succeeded")
