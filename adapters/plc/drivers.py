"""Chooses the driver for a PLC's address.

Each driver needs a package that is an optional extra, so it is imported only when a plant uses it.
"""

from adapters.plc.connection import Connection
from adapters.plc.tag_map import Endpoint
from controller.errors import InputError


def connection_to(endpoint: Endpoint) -> Connection:
    try:
        if endpoint.is_modbus:
            from adapters.plc.modbus import ModbusConnection

            return ModbusConnection(endpoint)
        from adapters.plc.opcua import OpcUaConnection

        return OpcUaConnection(endpoint)
    except ModuleNotFoundError as error:
        extra = "modbus" if endpoint.is_modbus else "opcua"
        message = f"{endpoint.url} needs the package {error.name}; install shopfleet[{extra}]"
        raise InputError(message) from None
