from . import transforms as transforms
from .api.denoising import denoise as denoise
from .api.evaluating import evaluate as evaluate
from .api.labelling import label as label
from .api.labels import Labels as Labels
from .api.loading import load_labels as load_labels
from .api.many import label_many as label_many
from .api.simulation import simulate as simulate
from .api.stream import Stream as Stream
from .api.training import adapt as adapt
from .api.training import train as train
from .core.errors import BeatprintError as BeatprintError
from .core.errors import BeatprintWarning as BeatprintWarning
from .core.recording import Recording as Recording
from .evaluation.result import Evaluation as Evaluation
from .io.reading import read as read
from .model.model import Model as Model
from .model.model import load_model as load_model

__version__: str
