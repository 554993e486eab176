from partita.keys import Key
from partita.values import Entry

__all__ = ["Entry", "Key"]
