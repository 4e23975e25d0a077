"""Descriptions of a made-up arm and its grippers, with known sizes."""


def box(name, size, at="0 0 0", geometry=None):
    shape = geometry or f'<box size="{size}"/>'
    return f'<link name="{name}"><collision><origin xyz="{at}"/><geometry>{shape}</geometry></collision></link>'


def joint(name, parent, child, at="0 0 0", kind="fixed", axis="0 0 1", limits=(-2.9, 2.9), extra="", rpy="0 0 0"):
    limit = f'<limit lower="{limits[0]}" upper="{limits[1]}" velocity="2" effort="80"/>' * (kind != "continuous")
    ends = f'<parent link="{parent}"/><child link="{child}"/><origin xyz="{at}" rpy="{rpy}"/>'
    return f'<joint name="{name}" type="{kind}">{ends}<axis xyz="{axis}"/>{limit}{extra}</joint>'


def arm(prefix="", base="0 0 0"):
    """Six joints and no inertias. The first turns the other way from most, and the last has no limits."""
    parts, axes = (
        [box(f"{prefix}base", "0.1 0.1 0.1", "0 0 0.05")],
        ("0 0 -1", "0 1 0", "0 1 0", "0 0 1", "0 1 0", "0 0 1"),
    )
    lengths, parent, before = (0.2, 0.42, 0.2, 0.2, 0.06, 0.04), f"{prefix}base", 0.1
    for n, (axis, length) in enumerate(zip(axes, lengths, strict=True), 1):
        name, kind = f"{prefix}link{n}", "continuous" if n == 6 else "revolute"
        parts += [box(name, f"0.05 0.05 {length}", f"0 0 {length / 2}")]
        parts += [joint(f"{prefix}joint{n}", parent, name, f"0 0 {before}", kind, axis)]
        parent, before = name, length
    parts += [f'<link name="{prefix}tool0"/>', joint(f"{prefix}tool", parent, f"{prefix}tool0", "0 0 0.04")]
    return "".join(parts) + (joint(f"{prefix}stand", "world", f"{prefix}base", base) if prefix else "")


def sliders(prefix="", mimic=True):
    """They open to 80 mm. The pads are 20 mm square, and their middle is 100 mm from the root."""
    parts = [box(f"{prefix}hand", "0.04 0.12 0.06", "0 0 0.03")]
    for side, sign in (("left", 1), ("right", -1)):
        extra = f'<mimic joint="{prefix}left" multiplier="-1"/>' * (mimic and sign < 0)
        parts += [box(name := f"{prefix}{side}_finger", "0.02 0.01 0.05", f"0 {0.005 * sign} 0.025")]
        limits = sorted((0, 0.04 * sign))
        parts += [joint(prefix + side, f"{prefix}hand", name, "0 0 0.06", "prismatic", "0 1 0", limits, extra)]
    return "".join(parts)


def linkage(mimic=True):
    """Cranks of 50 mm keep the pads parallel. They meet at 0, and part by 2 * 50 * sin(0.9) = 78.3 mm."""
    parts = [box("hand", "0.04 0.08 0.06", "0 0 0.03")]
    for side, sign in (("left", 1), ("right", -1)):
        first = f'<mimic joint="left" multiplier="{sign}"/>' * (mimic and sign < 0)
        second = f'<mimic joint="{side}" multiplier="-1"/>' * mimic
        limits, crank = sorted((0, -0.9 * sign)), f"{side}_crank"
        parts += [box(crank, "0.02 0.008 0.05", "0 0 0.025"), box(f"{side}_pad", "0.02 0.02 0.05", "0 0 0.025")]
        parts += [joint(side, "hand", crank, f"0 {0.01 * sign} 0.06", "revolute", "1 0 0", limits, first)]
        parts += [joint(f"{side}_tip", crank, f"{side}_pad", "0 0 0.05", "revolute", "1 0 0", (-1, 1), second)]
    return "".join(parts)


def one_jaw():
    hand = box("hand", "0.03 0.06 0.04", "0 0 0.02") + box("thumb", "0.015 0.01 0.08", "0 -0.015 0.08")
    jaw = box("jaw", "0.015 0.01 0.08", "0 0 0.04") + joint(
        "bite", "hand", "jaw", "0 0 0.04", "revolute", "-1 0 0", (-0.2, 1.6)
    )
    return hand + joint("glue", "hand", "thumb") + jaw


def robot(*parts):
    return f'<?xml version="1.0"?>\n<robot name="made-up" xmlns:xacro="http://www.ros.org/wiki/xacro">{"".join(parts)}</robot>'


def whole(gripper=None):
    return robot(arm(), gripper or sliders(), joint("bolt", "tool0", "hand"))
