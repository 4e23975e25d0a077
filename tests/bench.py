"""A cell of mock devices, and short ways to write and run trees."""

from bt_grasp import Input, Skill, load_tree
from bt_grasp.errors import DeviceError
from bt_grasp.executive.cell import BareCell, VirtualClock
from bt_grasp.executive.registry import Registry
from bt_grasp.executive.runner import Observer, Runner


def document(body, rest="", format='BTCPP_format="4"'):
    return (
        f'<root {format} main_tree_to_execute="main">\n<BehaviorTree ID="main">\n{body}\n</BehaviorTree>{rest}</root>'
    )


def tree(body, *skills, rest=""):
    return load_tree(document(body, rest), skills=Registry(skills, installed=False))


class Motor:
    """Takes `BRAKING_S` to come to rest, and records any command that it gets while it still moves."""

    BRAKING_S = 0.1
    commands = ("drive",)

    def __init__(self, clock):
        self.clock, self.until, self.left = clock, 0.0, None
        self.events, self.overlaps, self.fault_at = [], 0, None

    @property
    def moving(self):
        return self.clock.now() < self.until

    def drive(self, seconds):
        self.overlaps += self.moving
        self.events.append(("drive", self.clock.now()))
        self.until = self.clock.now() + seconds

    def stop(self):
        self.events.append(("stop", self.clock.now()))
        self.until, self.left = min(self.until, self.clock.now() + self.BRAKING_S), None

    def pause(self):
        self.events.append(("pause", self.clock.now()))
        self.left = max(self.until - self.clock.now(), 0)
        self.until = min(self.until, self.clock.now() + self.BRAKING_S)

    def resume(self):
        if self.left:
            self.until, self.left = self.clock.now() + self.left, None

    def check(self):
        if self.fault_at is not None and self.clock.now() >= self.fault_at:
            raise DeviceError("emergency_stop", "the button was pressed")


class Drive(Skill):
    seconds = Input(float, default=1.0)
    moves = ("motor",)

    def run(self):
        self.cell.motor.drive(self.seconds)
        self.wait_until(lambda: not self.cell.motor.moving)


class Hooks(Observer):
    def __init__(self, on_tick=None, on_state=None):
        self.ticks, self.states = [], []
        self._on_tick, self._on_state = on_tick, on_state

    def on_tick(self, tick):
        self.ticks.append(tick)
        if self._on_tick:
            self._on_tick(tick)

    def on_state(self, state, time):
        self.states.append(state)
        if self._on_state:
            self._on_state(state)


def motor_cell(clock=None):
    clock = clock or VirtualClock()
    return BareCell(clock, {"motor": Motor(clock)})


def run(loaded, cell=None, inputs=None, hooks=None, supervisor=None):
    return Runner(loaded, cell or motor_cell(), inputs, [hooks] if hooks else [], supervisor).run()
