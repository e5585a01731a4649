"""The child process that sends one notice, read from its standard input, to the addresses in the environment.

For each address that takes it, it prints the address's number, and never the address.
"""

import json
import os
import sys
from threading import Thread

ADDRESSES_VARIABLE = "TASKPLAN_NOTIFY"


def addresses() -> list[str]:
    return os.environ.get(ADDRESSES_VARIABLE, "").split()


def main() -> None:
    from apprise import Apprise, NotifyFormat, NotifyType, OverflowMode

    kind, title, body = json.load(sys.stdin)

    def send(number: int, target: Apprise) -> None:
        if target.notify(body, title, NotifyType(kind), body_format=NotifyFormat.TEXT):
            os.write(sys.stdout.fileno(), f"{number}\n".encode())

    senders = []
    for number, address in enumerate(addresses(), 1):
        if (target := Apprise()).add(address):
            for service in target:  # Left whole, a message that is too long for its service is refused.
                if service.overflow_mode == OverflowMode.UPSTREAM and "overflow=" not in address:
                    service.overflow_mode = OverflowMode.TRUNCATE
            senders.append(Thread(target=send, args=(number, target)))
    for sender in senders:
        sender.start()
    for sender in senders:  # Left to outlive this thread, they would work in an interpreter that is shutting down.
        sender.join()


if __name__ == "__main__":
    main()
