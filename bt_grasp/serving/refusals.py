"""Why a request is turned down."""

from http import HTTPStatus

from bt_grasp.errors import BtGraspError


class Refusal(BtGraspError):
    """An HTTP status, a stable code and a sentence. Nothing has been done."""

    def __init__(self, status: HTTPStatus, code: str, message: str) -> None:
        self.status, self.code = status, code
        super().__init__(message)

    def to_json(self) -> dict[str, dict[str, str]]:
        return {"error": {"code": self.code, "message": str(self)}}
