"""What `import monitor` offers to programs and notebooks."""

from monitor.base.results import Evidence
from monitor.library.detection import Alarm, Detection
from monitor.library.detector import Detector, detect

__all__ = ["Alarm", "Detection", "Detector", "Evidence", "detect"]
