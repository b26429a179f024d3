"""Small files in each format, written from the formats' descriptions and without our writers."""

import warnings

import h5py
import numpy as np
from scipy.io import savemat

from nirs_bci_core.errors import NirsBciWarning
from nirs_bci_driver.formats import ReadOptions, read_recording

SAMPLES = 40
# Source, detector and wavelength of each column of `light()`.
COLUMNS = ((1, 1, 1), (1, 1, 2), (1, 2, 1), (1, 2, 2))


def read(path, **options):
    """The recording, and the text of all the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NirsBciWarning)
        recording = read_recording(path, ReadOptions(**options))
    return recording, "\n".join(str(w.message) for w in caught if w.category is NirsBciWarning)


def cues(recording):
    return [(e.label, round(e.onset, 6), round(e.duration, 6)) for e in recording.events]


def light(samples=SAMPLES, columns=4):
    return 1 + np.arange(columns) + np.sin(np.arange(samples) / 3)[:, None] / 100


def measurement_lists(columns=COLUMNS, block="data1", **fields):
    """A field's value serves all the columns, unless it is a list."""
    members = {}
    for index, (source, detector, wavelength) in enumerate(columns):
        own = {"sourceIndex": source, "detectorIndex": detector, "wavelengthIndex": wavelength}
        own |= {"dataType": 1, "dataTypeIndex": 1}
        own |= {k: v[index] if isinstance(v, list) else v for k, v in fields.items()}
        members |= {f"{block}/measurementList{index + 1}/{k}": v for k, v in own.items()}
    return members


def snirf(folder, changes=None, lists=None, entry="nirs", store=lambda value: value):
    """A valid file, but for `changes` below the entry; None removes a member."""
    members = {
        "metaDataTags/SubjectID": "p01",
        "metaDataTags/MeasurementDate": "2024-05-27",
        "metaDataTags/MeasurementTime": "09:09:17",
        "metaDataTags/LengthUnit": "mm",
        "metaDataTags/TimeUnit": "s",
        "metaDataTags/FrequencyUnit": "Hz",
        "data1/dataTimeSeries": light(),
        "data1/time": np.arange(SAMPLES) / 10,
        "probe/wavelengths": [760.0, 850.0],
        "probe/sourcePos3D": [[0.0, 0.0, 90.0]],
        "probe/detectorPos3D": [[30.0, 0.0, 90.0], [0.0, 8.0, 90.0]],
        "stim1/name": "tap",
        "stim1/data": [[1.0, 0.5, 1.0], [2.5, 0.75, 1.0]],
    }
    members |= (measurement_lists() if lists is None else lists) | (changes or {})
    path = folder / "run.snirf"
    with h5py.File(path, "a") as file:
        file.pop(entry, None)
        for name, value in members.items():
            if value is not None:
                file[f"{entry}/{name}"] = store(value)
    return path


SHIMADZU = """\
 [File Information]      \t\t [Data Line]\t10
Measured Date\t2024/05/27 090917
ID\tP7\tVersion\t11.0
Name\t山田 花子\t[HeaderType]\t11.0/11.0
Total Points\t   4
 R1 ,R2
 713.00,644.00
(2,1)(3,1)
   \t  \t  \t  \t ch- 1\t ch- 1\t ch- 1\t ch- 2\t ch- 2\t ch- 2
Time(sec)\tTask\tMark\tCount\t oxyHb\t deoxyHb\t totalHb\t oxyHb\t deoxyHb\t totalHb
 0.000\t00\t 0Z\t 0\t 0.0100\t-0.0050\t 0.0050\t 0.0200\t-0.0100\t 0.0100
 0.130\t02\t 1\t 1\t 0.0110\t-0.0060\t 0.0050\t 0.0210\t-0.0110\t 0.0100
 0.260\t00\t 0\t 1\t 0.0120\t-0.0070\t 0.0050\t 0.0220\t-0.0120\t 0.0100
 0.390\t00\t 0\t 1\t 0.0130\t-0.0080\t 0.0050\t 0.0230\t-0.0130\t 0.0100
"""

OEG16 = """\
[Start/Stop Time]
START=2024/05/27 09:09:17
NAME=山田 花子
evt,ch1(O),ch1(D),ch1(O+D),ch2(O),ch2(D),ch2(O+D),
0000,0.0100,-0.0050,0.0050,0.0200,-0.0100,0.0100,
0002,0.0110,-0.0060,0.0050,0.0210,-0.0110,0.0100,
0000,0.0120,-0.0070,0.0050,0.0220,-0.0120,0.0100,
0000,0.0130,-0.0080,0.0050,0.0230,-0.0130,0.0100,
"""

NIRO200 = """\
no,elpsec,O2Hb_1,HHb_1,TOI_1,THI_1,O2Hb_2,HHb_2,TOI_2,THI_2,statcode
1,0.0,0.0100,-0.0050,70.1,1.0,0.0200,-0.0100,69.0,1.0,0
2,0.5,0.0110,-0.0060,70.1,1.0,0.0210,-0.0110,69.0,1.0,0
3,1.0,0.0120,-0.0070,70.1,1.0,0.0220,-0.0120,69.0,1.0,4
4,1.5,0.0130,-0.0080,70.1,1.0,0.0230,-0.0130,69.0,1.0,0
"""

HITACHI = """\
Header
Name,山田 花子
Birth Date,1990/02/03
Date,2024/05/27 9:09
Mode,1x3
Wave[nm],695,830
Wave Length,CH1(703.7),CH1(828.7),CH2(701.5),CH2(827.9)
Analog Gain,154.5,154.5,36.8,36.8
Sampling Period[s],0.1
F1,15,F2,15,F3,15,F4,15
Repeat Count,8
Data
Probe1,CH1(703.7),CH1(828.7),CH2(701.5),CH2(827.9),Mark,Time,BodyMovement
1,0.0100,-0.0050,0.0200,-0.0100,0,09:09:17.00,0
2,0.0110,-0.0060,0.0210,-0.0110,2,09:09:17.10,0
3,0.0120,-0.0070,0.0220,-0.0120,0,09:09:17.20,0
4,0.0130,-0.0080,0.0230,-0.0130,0,09:09:17.30,0
"""

TABLE = """\
time [s],S1_D1 HbO [uM],S1_D1 HbR [uM],S1_D2 HbO [uM],S1_D2 HbR [uM],event
0.00,0.0100,-0.0050,0.0200,-0.0100,
0.25,0.0110,-0.0060,0.0210,-0.0110,右手
0.50,0.0120,-0.0070,0.0220,-0.0120,右手
0.75,0.0130,-0.0080,0.0230,-0.0130,
"""

TEXTS = {"shimadzu": SHIMADZU, "oeg16": OEG16, "niro200": NIRO200, "hitachi": HITACHI}
TEXTS["table"] = TABLE
# What each of the texts holds.
TEXT_VALUES = np.array([[0.01, -0.005], [0.02, -0.01]]) + np.multiply.outer(
    np.arange(4), [[0.001, -0.001]]
)


def text_file(folder, text, name="export.txt", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


RAMP = np.arange(-150, 150)
TWO_CHANNELS = [("EEG C3", "uV", RAMP), ("EOG left", "mV", -RAMP)]


def write_edf(path, signals=TWO_CHANNELS, notes=(), kind="EDF+C", width=2, declared=3):
    """Three records of 1 s. A digital step is 0.1, and digital 0 is 5. `notes` is by record."""
    blocks = [
        np.asarray(values, "<i4").view(np.uint8).reshape(3, -1, 4)[:, :, :width].reshape(3, -1)
        for _, _, values in signals
    ]
    named = [(label, unit) for label, unit, _ in signals]
    if notes:
        blocks.append(np.array([list(note.encode().ljust(90, b"\0")) for note in notes], np.uint8))
        named.append(("EDF Annotations", ""))
    count = len(named)
    fields = [
        ("Ada Example", 80),
        ("", 80),
        ("01.01.20", 8),
        ("00.00.00", 8),
        (256 * (count + 1), 8),
    ]
    fields += [(kind, 44), (declared, 8), (1, 8), (count, 4)]
    fields += [(label, 16) for label, _ in named] + [("", 80)] * count
    fields += [(unit, 8) for _, unit in named]
    fields += [(end, 8) for end in (-95, 105, -1000, 1000) for _ in named] + [("", 80)] * count
    fields += [(block.shape[1] // width, 8) for block in blocks] + [("", 32)] * count
    header = "".join(str(text).ljust(size) for text, size in fields).encode("latin-1")
    start = b"0       " if width == 2 else b"\xffBIOSEMI"
    path.write_bytes(start + header + np.hstack(blocks).tobytes())
    return path


def homer_variables(**changes):
    marks = np.zeros((SAMPLES, 2))
    marks[10, 0] = marks[20:25, 1] = 1
    probe = {
        "Lambda": [690, 830],
        "SrcPos": [[0.0, 0, 0]],
        "DetPos": [[3.0, 0, 0], [0, 2.5, 0]],
        "MeasList": [[s, d, 1, w] for s, d, w in COLUMNS],
        "SpatialUnit": "cm",
    }
    file = {"d": light(), "t": np.arange(SAMPLES) / 10, "s": marks, "SD": probe}
    for name, value in changes.items():
        (probe if name in probe else file)[name] = value
    return file


def homer(folder, **changes):
    savemat(folder / "run.nirs", homer_variables(**changes), do_compression=True)
    return folder / "run.nirs"
