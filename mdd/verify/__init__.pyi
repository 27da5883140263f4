from . import strategies as strategies
from .evaluation import evaluate as evaluate
from .oracle import Oracle as Oracle
