"""The bundled skills, and the base that a robot skill of your own builds on."""

from bt_grasp_skills.base import ReadsWorkspace, RobotSkill, UpdatesWorkspace

__all__ = ["ReadsWorkspace", "RobotSkill", "UpdatesWorkspace"]
