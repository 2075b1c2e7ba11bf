"""A process that embeds R through rpy2 and runs functions of ``r_scripts``.

It is started as a script and imports nothing from pcbridge, so that it starts fast.
Messages are pickles on its standard streams. It ends when its input does.
"""

from __future__ import annotations

import os
import pickle
import sys
from array import array
from typing import Any, BinaryIO


class Bridge:
    def __init__(self, scripts: list[str], source: BinaryIO, sink: BinaryIO) -> None:
        import rpy2.rinterface as r

        # By default R would restore a saved workspace from the working folder.
        r.embedded.set_initoptions(("pcbridge", "--quiet", "--no-save", "--no-restore"))
        r.initr()
        self._r, self._source, self._sink = r, source, sink
        self._functions = r.baseenv["new.env"]()
        for script in scripts:
            r.baseenv["sys.source"](script, self._functions)
        self._ask = r.rternalize(self._ask_parent)

    def send(self, kind: str, value: Any) -> None:
        pickle.dump((kind, value), self._sink)
        self._sink.flush()

    def receive(self) -> Any:
        try:
            return pickle.load(self._source)
        except EOFError:
            self._r.baseenv["quit"]("no")

    def _ask_parent(self, positions: Any) -> Any:
        self.send("ask", [int(position) for position in positions])
        return self._r.FloatSexpVector([self.receive()])

    def serve(self) -> None:
        while True:
            name, arguments = self.receive()
            converted = {key: self._to_r(value) for key, value in arguments.items()}
            failed, value = self._functions["guarded"](name, **converted)
            self.send("error" if failed[0] else "value", self._from_r(value))

    def _to_r(self, value: Any) -> Any:
        if value is ...:
            return self._ask
        if isinstance(value, array):
            return self._r.FloatSexpVector.from_memoryview(memoryview(value))
        return self._r.NULL if value is None else value

    def _from_r(self, value: Any) -> Any:
        kind = value.typeof.name
        if kind == "VECSXP":
            return [self._from_r(item) for item in value]
        if kind == "STRSXP":
            return [item if isinstance(item, str) else None for item in value]
        if kind == "REALSXP":
            return array("d", value.memoryview().tobytes() if len(value) else b"")
        return None if kind == "NILSXP" else list(value)


def main() -> None:
    # Whatever R prints must stay out of the channel.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    Bridge(sys.argv[1:], source, sink).serve()


if __name__ == "__main__":
    sys.path.pop(0)
    main()
