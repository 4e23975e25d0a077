"""The bundled stages that are words for tasks, as listings and the palette show them beside the skills."""

from bt_grasp.executive.forest import bundled_folders, documents_in
from bt_grasp.executive.nodes.decorators import SubTree
from bt_grasp.executive.registry import NodeType


def stage_words() -> dict[str, NodeType]:
    """Those whose metadata name a `group`. Their `codes` are there too."""
    words = {}
    for document in (document for folder in bundled_folders(False) for document in documents_in(folder)):
        for tree in document.trees:
            if (model := document.models.get(tree.id)) and (group := model.metadata.get("group")):
                codes = tuple(filter(None, model.metadata.get("codes", "").split(";")))
                words[tree.id] = NodeType(
                    tree.id, "SubTree", SubTree, tree.description, dict(model.ports), codes, heading=group
                )
    return words
