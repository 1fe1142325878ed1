"""An ONNX graph, written straight as the protocol buffer of `onnx.proto`.

The `onnx` package would do the same, but importing it takes each worker over a second.
"""

import numpy as np

ELEMENT_TYPES = {"float32": 1, "uint8": 2, "int8": 3, "int32": 6}
INPUT = "views"
_OPSETS = {"": 17, "com.microsoft": 1}
_IR_VERSION = 8
_INT, _INTS = 2, 7  # kinds of attribute
_FIELD_NUMBERS = {
    "model": {"ir_version": 1, "graph": 7, "opset_import": 8},
    "opset": {"domain": 1, "version": 2},
    "graph": {"node": 1, "name": 2, "initializer": 5, "input": 11, "output": 12},
    "node": {"input": 1, "output": 2, "op_type": 4, "attribute": 5, "domain": 7},
    "attribute": {"name": 1, "i": 3, "ints": 8, "type": 20},
    "tensor": {"dims": 1, "data_type": 2, "name": 8, "raw_data": 9},
    "value": {"name": 1, "type": 2},
    "type": {"tensor_type": 1},
    "tensor_type": {"elem_type": 1},
}

_Value = int | str | bytes


class Graph:
    """From bytes named `INPUT` to floats."""

    def __init__(self) -> None:
        self._nodes: list[bytes] = []
        self._constants: list[bytes] = []

    def add(
        self, operator: str, *inputs: str | np.ndarray | np.generic, **settings: int | tuple
    ) -> str:
        """The name of the new node's output. An input is such a name, or a constant."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        attributes = [
            _message("attribute", name=key, i=value, type=_INT)
            if isinstance(value, int)
            else _message("attribute", name=key, ints=[*value], type=_INTS)
            for key, value in settings.items()
        ]
        (domain, _, kind), name = operator.rpartition("."), f"node{len(self._nodes)}"
        self._nodes.append(
            _message(
                "node", input=names, output=name, op_type=kind, attribute=attributes, domain=domain
            )
        )
        return name

    def model(self, output: str) -> bytes:
        """As an `.onnx` file would hold it."""
        ends = {"input": _end(INPUT, "uint8"), "output": _end(output, "float32")}
        graph = _message("graph", node=self._nodes, name="net", initializer=self._constants, **ends)
        opsets = [_message("opset", domain=name, version=n) for name, n in _OPSETS.items()]
        return _message("model", ir_version=_IR_VERSION, graph=graph, opset_import=opsets)

    def _constant(self, value: np.ndarray | np.generic) -> str:
        name, kind = f"constant{len(self._constants)}", ELEMENT_TYPES[value.dtype.name]
        self._constants.append(
            _message(
                "tensor", dims=[*value.shape], data_type=kind, name=name, raw_data=value.tobytes()
            )
        )
        return name


def _end(name: str, element: str) -> bytes:
    tensor = _message("tensor_type", elem_type=ELEMENT_TYPES[element])
    return _message("value", name=name, type=_message("type", tensor_type=tensor))


def _message(kind: str, /, **fields: _Value | list) -> bytes:
    return b"".join(
        _field(_FIELD_NUMBERS[kind][name], each)
        for name, value in fields.items()
        for each in (value if isinstance(value, list) else [value])
    )


def _field(number: int, value: _Value) -> bytes:
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    data = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(data)) + data


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)
