#!/usr/bin/python3
"""advertiser.py ROUND SEEDS: reports a budget, waits for the draw, and prints the seeds, one a line.

Reads TRUESEED_SERVER, TRUESEED_TOKEN and, for TLS, TRUESEED_TLS_CA. It needs the package in client/python.
"""
import sys

import trueseed


def take_part(name: str, seeds: int) -> list[str]:
    with trueseed.Client() as client:
        client.submit_report(name, seeds)
        ended = client.wait_for_round(name)
    if ended.state != "closed":
        sys.exit("the round was cancelled")
    return ended.assignments[0].seeds


if __name__ == "__main__":
    if len(sys.argv) != 3 or not sys.argv[2].isdecimal():
        sys.exit(__doc__)
    try:
        for seed in take_part(sys.argv[1], int(sys.argv[2])):
            print(seed)
    except trueseed.Error as error:
        sys.exit(str(error))
