"""Skills' threads, and who owns which device.

A job is always computing, parked in `wait_until`, or done. Threads start and wake only between ticks, and in lockstep
the runner lets none compute during a tick, so that a run does not depend on how the threads are scheduled.
"""

import contextvars
import threading
import time
from collections.abc import Callable
from typing import Any

from bt_grasp.errors import SkillFailure
from bt_grasp.executive.cell import Actuator, Host
from bt_grasp.executive.dialogue import Dialogue
from bt_grasp.executive.skill import Skill

WIND_DOWN_S = 5.0
"""How long a device gets to come to rest after its stop, and a halted skill to notice that it is."""


class Halted(BaseException):
    """Unwinds a halted skill. Not an Exception, so that the skill's own handlers let it pass."""


class Job:
    """One execution of a skill."""

    def __init__(self, skill: Skill, name: str, jobs: "Jobs") -> None:
        self.skill, self.name, self.now = skill, name, jobs.now
        self.dialogue = jobs.dialogue
        self.progress = ""
        self.error: BaseException | None = None
        self.halted = self.done = False
        self._jobs = jobs
        self._began = self.now()
        self.cleaning = False
        self._ready: Callable[[], bool] | None = None
        self._computing_since: float | None = None
        self._thread: threading.Thread | None = None
        skill._job, skill.cell = self, CellView(jobs.cell, self)

    @property
    def computing(self) -> bool:
        return self._computing_since is not None

    @property
    def started(self) -> bool:
        return self._thread is not None or self.done

    @property
    def overdue(self) -> bool:
        since = self._computing_since
        stretch = 0.0 if since is None else time.monotonic() - since
        return not self.done and max(stretch, self.now() - self._began) > self.skill.deadline_s

    @property
    def owes_cleanup(self) -> bool:
        return not self.done and type(self.skill).cleanup is not Skill.cleanup

    def report(self, text: str) -> None:
        self._raise_if_halted()
        self.progress = text

    def wait_until(self, ready: Callable[[], bool]) -> None:
        with self._jobs.lock:
            self._raise_if_halted()
            self._ready, self._computing_since = ready, None
            self._jobs.lock.notify_all()
            self._jobs.lock.wait_for(lambda: self._ready is None)
            self._raise_if_halted()

    def command(self, device: str, method: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        """Start a motion. The lock is the one that `halt` takes, so no command can slip in after the stop."""
        if device not in self.skill.moves:
            raise TypeError(f"{type(self.skill).__name__} commands the {device}; declare moves = ('{device}',)")
        with self._jobs.lock:
            if self._jobs.paused and not self.halted:
                self.wait_until(lambda: True)
            if self.halted:
                raise Halted
            if self._jobs.stopped:
                self._jobs.cut_short.append(self.name)
                raise SkillFailure("interrupted", f"the run has been stopped, so the {device} may not move")
            return method(*args, **kwargs)

    def halt(self) -> None:
        """Stop the job's devices at once. Its thread ends at its next wait, command or progress report."""
        with self._jobs.lock:
            if self.halted or self.done:
                return
            self.halted = True
            self.done = self._thread is None
            self._began = self.now()
            self.stop_devices()
            if not self.cleaning:
                self._wake()

    def stop_devices(self) -> None:
        for device in self.skill.moves:
            if (actuator := self._jobs.actuators.get(device)) and self._jobs.owners.get(device) is self:
                actuator.stop()

    def advance(self) -> None:
        """Start the thread, or wake it if what it waits for has come."""
        if self.done:
            return
        if self._thread is None:
            self._computing_since = time.monotonic()
            self._thread = threading.Thread(
                target=contextvars.copy_context().run, args=(self._work,), name=f"skill {self.name}", daemon=True
            )
            self._thread.start()
        elif self._ready and self._ready():
            self._wake()

    def _wake(self) -> None:
        if self._ready:
            self._ready, self._computing_since = None, time.monotonic()
            self._jobs.lock.notify_all()

    def _raise_if_halted(self) -> None:
        if self.halted and not self.cleaning:
            raise Halted

    def _work(self) -> None:
        for step in (self.skill.run, self._clean_up):
            try:
                step()
            except Halted:
                pass
            except BaseException as error:
                if self.error is None or isinstance(self.error, SkillFailure):
                    self.error = error
                with self._jobs.lock:
                    self.stop_devices()
            self.cleaning = True
        with self._jobs.lock:
            self.done, self._computing_since, self._jobs.ended = True, None, True
            self._jobs.lock.notify_all()

    def _clean_up(self) -> None:
        """Once the devices that a halt or a failure has stopped are at rest, or have had their time."""
        devices = [device for name, device in self._jobs.actuators.items() if name in self.skill.moves]
        if self.owes_cleanup and (self.halted or self.error) and any(device.moving for device in devices):
            end = self.now() + WIND_DOWN_S
            self.wait_until(lambda: self.now() >= end or not any(device.moving for device in devices))
        self.skill.cleanup()


class Jobs:
    """All the jobs of one run. A device has one owner, from its job's start until its cleanup has ended."""

    def __init__(self, cell: Host, now: Callable[[], float], dialogue: Dialogue | None = None) -> None:
        self.cell, self.now, self.dialogue = cell, now, dialogue or Dialogue()
        self.actuators = {name: device for name, device in cell.devices.items() if isinstance(device, Actuator)}
        self.owners: dict[str, Job] = {}
        self.active: list[Job] = []
        self.paused = self.stopped = False
        self.cut_short: list[str] = []
        """The skills whose cleanup, or whose work on a halt, did not get to its end."""
        self.ended = False
        """Whether a job has ended since the runner last looked."""
        self.lock = threading.Condition()

    @property
    def moving(self) -> bool:
        return any(actuator.moving for actuator in self.actuators.values())

    @property
    def computing(self) -> bool:
        return any(job.computing for job in self.active)

    @property
    def parked(self) -> bool:
        """Whether a job is letting time pass."""
        return any(job.started and not job.done and not job.computing for job in self.active)

    @property
    def awaits_the_world(self) -> bool:
        """Whether a person or another program is being waited for, whose time is the wall's."""
        return any(type(job.skill).outside is True for job in self.active) or self.dialogue.question is not None

    @property
    def starting(self) -> bool:
        return any(not job.started for job in self.active)

    def available(self, devices: tuple[str, ...]) -> bool:
        """Whether nobody owns these devices, and they are at rest."""
        self._retire()
        return not any(
            name in self.owners or (name in self.actuators and self.actuators[name].moving) for name in devices
        )

    def submit(self, skill: Skill, name: str) -> Job:
        job = Job(skill, name, self)
        self.active.append(job)
        self.owners.update(dict.fromkeys(skill.moves, job))
        return job

    def abandon(self, job: Job) -> None:
        """Halt a job that is overdue, and give up on its thread if that does not even wait.

        Once halted it can command nothing, so its devices are then free.
        """
        stuck = job.computing or job.cleaning
        job.halt()
        if stuck:
            self._release(job)

    def advance(self, start_only: bool = False) -> None:
        """Between ticks: start new jobs and wake those whose wait is over."""
        with self.lock:
            self._retire()
            for job in self.active:
                if not (start_only and job.started):
                    job.advance()

    def wait_for_rest(self, timeout_s: float) -> bool:
        """Wait until no job that is within its deadline computes. False if the timeout came first."""
        with self.lock:
            return self.lock.wait_for(lambda: all(not job.computing or job.overdue for job in self.active), timeout_s)

    def wait_for_an_end(self, timeout_s: float) -> None:
        """Wait until a job ends, or none computes any more."""
        with self.lock:
            self.lock.wait_for(lambda: self.ended or not self.computing, timeout_s)

    def _retire(self) -> None:
        for job in list(self.active):
            if job.done or (job.halted and job.overdue):
                self._release(job)
                # No node is left to report what a halted skill's cleanup raised.
                if job.halted and job.error and not isinstance(job.error, SkillFailure):
                    raise job.error

    def _release(self, job: Job) -> None:
        with self.lock:
            if job in self.active:
                if self.moving and not job.halted:
                    job.stop_devices()
                self.cut_short += [job.name] * job.owes_cleanup
                self.active.remove(job)
                self.owners = {device: owner for device, owner in self.owners.items() if owner is not job}


class CellView:
    """The cell as one skill or condition sees it: commands to its devices go through the job."""

    def __init__(self, cell: Host, job: Job | None) -> None:
        self._cell, self._job = cell, job

    @property
    def devices(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._cell.devices}

    def __getattr__(self, name: str) -> Any:
        if name not in self._cell.devices:
            return getattr(self._cell, name)
        device = self._cell.devices[name]
        return _DeviceView(name, device, self._job) if hasattr(device, "commands") else device


class _DeviceView:
    def __init__(self, name: str, device: Actuator, job: Job | None) -> None:
        self._name, self._device, self._job = name, device, job

    def __getattr__(self, name: str) -> Any:
        member, job = getattr(self._device, name), self._job
        if name not in self._device.commands:
            return member
        if job is None:
            raise TypeError(f"a condition cannot command the {self._name}; make it a skill")
        return lambda *args, **kwargs: job.command(self._name, member, *args, **kwargs)
