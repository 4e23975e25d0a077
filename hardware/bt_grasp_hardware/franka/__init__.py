"""The `franka` driver: a Franka arm and its hand, through franky-control."""

from contextlib import ExitStack

from bt_grasp.cell.file import CellFile
from bt_grasp.devices import Connection, Request
from bt_grasp.errors import DeviceError, InputError
from bt_grasp.executive.cell import WallClock
from bt_grasp_hardware.cameras.opening import open_camera
from bt_grasp_hardware.franka.arm import FrankaArm, Options
from bt_grasp_hardware.franka.hand import FrankaGripper

__all__ = ["FrankaArm", "FrankaGripper", "Options", "open_franka"]


def open_franka(cell: CellFile, request: Request) -> Connection:
    options = cell.checked(cell.driver_options, Options, "driver")
    if len(cell.robot.joints) != 7:
        raise InputError("a Franka has seven joints", cell.path)
    try:
        import franky
    except ImportError as error:
        raise InputError("the driver 'franka' needs the extra [franka]; install bt-grasp with it", cell.path) from error
    with ExitStack() as stack:
        try:
            stack.callback((arm := FrankaArm(franky, cell.robot, options)).close)
            stack.callback((gripper := FrankaGripper(franky, options)).close)
        except franky.IncompatibleVersionException as error:
            message = (
                f"the robot's system does not match franky-control's libfranka; install the build for it ({error})"
            )
            raise DeviceError("no_connection", message) from error
        except franky.RealtimeException as error:
            message = f"libfranka needs a real-time kernel, or realtime_kernel = false at your own risk ({error})"
            raise DeviceError("no_connection", message) from error
        except (franky.NetworkException, franky.ProtocolException, franky.CommandException) as error:
            message = f"no Franka answers at {options.host}; unlock its joints and activate FCI in Desk ({error})"
            raise DeviceError("no_connection", message) from error
        arm.wait_for_state(f"the Franka at {options.host} sends no state")
        devices = {"arm": arm, "gripper": gripper} | open_camera(cell, arm, stack)
        return Connection(WallClock(), devices, stack.pop_all().close)
