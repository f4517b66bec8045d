"""Fit the model of apneic minutes on the recordings in BEATWIRE_DATA, and write its file."""

import os
import sys
from pathlib import Path

from beatwire.analysis.apnea.minutes import model
from beatwire.benchmarks.apnea.fit import fit_model

if __name__ == "__main__":
    if not (data := os.environ.get("BEATWIRE_DATA")):
        sys.exit("set BEATWIRE_DATA to the folder that holds hugcdn, apnea-ecg and ucddb")
    path = Path(model.__file__).with_name(model.FILE_NAME)
    path.write_text(fit_model(Path(data)).model.to_json(), encoding="utf-8", newline="\n")
    print(f"wrote {path}")
