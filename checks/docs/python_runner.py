"""Runs a page's Python blocks in one namespace, as a notebook would.

Each line of standard input is a block as JSON. The reply is a JSON string: its traceback, or empty on success.
"""

import json
import os
import sys
import traceback


def main() -> None:
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    sys.path[0] = ""
    namespace = {"__name__": "__main__"}
    for line in sys.stdin:
        block = json.loads(line)
        os.chdir(block["folder"])
        try:
            exec(compile(block["text"], block["location"], "exec"), namespace)
            print(json.dumps(""), file=replies)
        except Exception:
            print(json.dumps(traceback.format_exc()), file=replies)


if __name__ == "__main__":
    main()
