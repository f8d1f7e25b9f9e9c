import os
import tempfile

# The tests run in several processes, which BLAS threads would only slow down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("PYTHONUTF8", "1")

# Where commands keep their unfinished work. The folder goes when the process ends.
_CACHE = tempfile.TemporaryDirectory()
os.environ["XDG_CACHE_HOME"] = _CACHE.name


# A child on a full disk would leave a cut-off .pyc file, which Python then refuses in every later run.
os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
