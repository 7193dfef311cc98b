"""The device that speaks each protocol."""

from piperig.acquisition.wire.device import Device
from piperig.acquisition.wire.hart_device import HartDevice
from piperig.acquisition.wire.master import Master
from piperig.acquisition.wire.modbus_device import ModbusDevice
from piperig.acquisition.wire.propar_device import ProparDevice
from piperig.acquisition.wire.text_device import StreamDevice, TextDevice
from piperig.rig.driver import Driver, HartDriver, ProparDriver
from piperig.rig.driver_modbus import ModbusDriver
from piperig.rig.driver_text import TextDriver


def make_device(name: str, driver: Driver, master: Master, *, every_line: bool = False) -> Device:
    if isinstance(driver, ModbusDriver):
        return ModbusDevice(name, driver, master)
    if isinstance(driver, HartDriver):
        return HartDevice(name, driver, master)
    if isinstance(driver, ProparDriver):
        return ProparDevice(name, driver, master)
    assert isinstance(driver, TextDriver)
    if driver.protocol == "stream":
        return StreamDevice(name, driver, master, every_line)
    return TextDevice(name, driver, master)
