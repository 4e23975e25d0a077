"""The thresholds that depend on a cell's sensor, robot or objects. A cell file overrides them under [settings.*]."""

from pydantic import Field

from bt_grasp.cell.settings.base import BaseSettings
from bt_grasp.cell.settings.calibration import CalibrationSettings
from bt_grasp.cell.settings.manipulation import AccessSettings, HeapSettings, MotionSettings, ScanSettings
from bt_grasp.cell.settings.perception import (
    DepthSettings,
    ObstacleSettings,
    OctreeSettings,
    PlaneSettings,
    RecognitionSettings,
    RegistrationSettings,
    SegmentationSettings,
    ShapeSettings,
    StereoSettings,
    TrackingSettings,
)
from bt_grasp.cell.settings.tasks import (
    DoorSettings,
    MemorySettings,
    PlacingSettings,
    PouringSettings,
    RearrangingSettings,
)
from bt_grasp.schema import Table


class Settings(Table):
    depth: DepthSettings = Field(default_factory=DepthSettings)
    stereo: StereoSettings = Field(default_factory=StereoSettings)
    registration: RegistrationSettings = Field(default_factory=RegistrationSettings)
    planes: PlaneSettings = Field(default_factory=PlaneSettings)
    recognition: RecognitionSettings = Field(default_factory=RecognitionSettings)
    octree: OctreeSettings = Field(default_factory=OctreeSettings)
    obstacles: ObstacleSettings = Field(default_factory=ObstacleSettings)
    scan: ScanSettings = Field(default_factory=ScanSettings)
    segmentation: SegmentationSettings = Field(default_factory=SegmentationSettings)
    shape: ShapeSettings = Field(default_factory=ShapeSettings)
    access: AccessSettings = Field(default_factory=AccessSettings)
    heap: HeapSettings = Field(default_factory=HeapSettings)
    calibration: CalibrationSettings = Field(default_factory=CalibrationSettings)
    tracking: TrackingSettings = Field(default_factory=TrackingSettings)
    base: BaseSettings = Field(default_factory=BaseSettings)
    motion: MotionSettings = Field(default_factory=MotionSettings)
    placing: PlacingSettings = Field(default_factory=PlacingSettings)
    memory: MemorySettings = Field(default_factory=MemorySettings)
    rearranging: RearrangingSettings = Field(default_factory=RearrangingSettings)
    doors: DoorSettings = Field(default_factory=DoorSettings)
    pouring: PouringSettings = Field(default_factory=PouringSettings)
