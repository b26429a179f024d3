"""More small files, in the layouts of vendors' programs. Each holds 4 samples or `light()`."""

import json
import struct

import numpy as np
from file_samples import SAMPLES, light

BOXY = """\
BOXY.EXE: ISS Imagent Data Acquisition Program Version 0.84

#ACQ INFORMATION
1  Detector Channels
10.0  Update Rate (Hz)

#WAVELENGTH DATA
Wavelength Index\tWavelength\tWeight\t

1\t8.300e+02\t1.000e+00\t
2\t7.500e+02\t1.000e+00\t

#DISTANCE SETTINGS
A-1\tA-2\t

2.5000e+00\t2.5000e+00\t

#ADDITIONAL SIGNAL INFORMATION
Info. Type\tA-1\tA-2\t

wavelength ind.\t0\t1\t

#DATA BEGINS
time\trecord\tdigaux\tA-AC1\tA-DC1\tA-Ph1\tA-AC2\tA-DC2\tA-Ph2\t

0.0\t1\t0\t1.5\t20.5\t50.0\t1.5\t10.5\t50.0\t
0.1\t2\t3\t1.5\t21.5\t50.0\t1.5\t11.5\t50.0\t
0.2\t3\t3\t1.5\t22.5\t50.0\t1.5\t12.5\t50.0\t
0.3\t4\t0\t1.5\t23.5\t50.0\t1.5\t13.5\t50.0\t
#DATA ENDS
"""

COBI = """\
fnirUSB.dll log file
Start Time:\tMon May 27 09:09:17 2024

Start Code:\t1.0\t1000
Freq Code:\t1000.0
-2\tBaseline Started
5.0\t10.5\t99\t20.5\t30\t99\t40
5.5\t11.5\t99\t21.5\t31\t99\t41
-3\tBaseline values
0\t11\t99\t21\t30\t99\t40
-4\tBaseline end
6.0\t12.5\t99\t22.5\t32\t99\t42
6.5\t13.5\t99\t23.5\t33\t99\t43
-1\tDevice Stopped
"""
COBI_MARKERS = "fnirUSB.dll marker file\nStart Code:\t1.0\t1000\n5.5\t7\t2\n6.25\t8\t3\n"

OXYSOFT = """\
OxySoft export of\trun.oxy5
Start of measurement\t2024-05-27 09:09:17
Data file sample rate\t50\tHz
Optode distance (mm)\t30\t35
Export sample rate\t2\tHz

Legend
Column\tTrace (Measurement)
1\t(Sample number)
2\tRx1 - Tx1 O2Hb (run)
3\tRx1 - Tx1 HHb (run)
4\tRx1 - Tx2 O2Hb (run)
5\tRx1 - Tx2 HHb (run)
6\tRx1 - Tx1,Tx2 TSI% (run)
7\t(Event)

1\t2\t3\t4\t5\t6\t7
0\t0.0100\t-0.0050\t0.0200\t-0.0100\t70.1\t
1\t0.0110\t-0.0060\t0.0210\t-0.0110\t70.1\tA1\tright hand
2\t0.0120\t-0.0070\t0.0220\t-0.0120\t70.1\t
3\t0.0130\t-0.0080\t0.0230\t-0.0130\t70.1\t
"""

MENDI = """\
time_s,left_red_raw,left_ir_raw,left_ambient_raw,pulse_red_raw,pulse_ir_raw
0.0,10.5,20.5,90,5,6
0.5,11.5,21.5,90,5,6
1.0,12.5,22.5,90,5,6
1.5,13.5,23.5,90,5,6
"""

MIND_MONITOR = """\
TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,PPG_IR,PPG_Red,Optics1,Optics2,Optics3,Optics4,Elements
2024-05-27 09:09:17.000,0.5,800.5,810,1,2,10.5,30,20.5,40
2024-05-27 09:09:17.100,,,,,,,,,,/muse/elements/blink
2024-05-27 09:09:17.400,,,,,,,,,,/Marker/1
2024-05-27 09:09:17.500,0.5,801.5,811,1,2,11.5,31,21.5,41
2024-05-27 09:09:18.000,0.5,802.5,812,1,2,12.5,32,22.5,42
2024-05-27 09:09:18.500,0.5,803.5,813,1,2,13.5,33,23.5,43
"""

# The first channel of those that hold light.
LIGHT_VALUES = np.add.outer(np.arange(4), [10.5, 20.5])
VENDOR_TEXTS = {
    "boxy": BOXY,
    "cobi": COBI,
    "oxysoft": OXYSOFT,
    "mendi": MENDI,
    "mind_monitor": MIND_MONITOR,
}


def hitachi(folder, form="", probe=1, marks=(), stim_type="STIM", offset=0.0):
    """200 s of two channels at 2 Hz. `form` is Oxy, Deoxy or Total, and empty for light."""
    headings = "CH1,CH2" if form else "CH1(700.1),CH1(829.0),CH2(701.5),CH2(827.9)"
    lines = ["Header", "Date,2024/05/27 9:09", "Mode,1x3", "Wave[nm],695,830"]
    lines += ["Sampling Period[s],0.5", f"StimType,{stim_type}", "Stim Time[s]", "A,15,B,10"]
    lines += ["Data", f"Probe{probe}{f'({form})' * bool(form)},{headings},Mark,Time"]
    codes = {round(2 * onset): code for onset, code in marks}
    for row, values in enumerate(offset + light(400, headings.count("CH"))):
        lines.append(f"{row + 1},{','.join(map(str, values))},{codes.get(row, 0)},09:09:17.00")
    path = folder / (f"a_HBA_Probe{probe}_{form}.csv" if form else f"a_MES_Probe{probe}.csv")
    path.write_text("\n".join(lines) + "\n")
    return path


NIRSTAR_HEADER = """\
[GeneralInfo]
Date="Mon, May 27, 2024"
Time="09:09:17.000"
NIRStar="14.2"

[ImagingParameters]
Wavelengths="760\t850"
SamplingRate=10.000000

[Markers]
Events="#
1.00\t3\t10
#"

[DataStructure]
S-D-Key="1-1:1,1-2:2,1-3:3,"
S-D-Mask="#
1\t0\t1
#"

[ChannelsDistance]
ChanDis="30.0\t8.0"
"""

AURORA_HEADER = """\
[GeneralInfo]
Version=2025.2.0-17
Date=2024-05-27 09:09:17.507944
Sampling rate=10.0

[DataStructure]
Channel Mask="#
1     0     1
#"
Channel indices=
0-0, 0-2
"""

PROBE = {
    "index_c": [[1, 1], [1, 3]],
    "coords_s3": [[0.0, 0.0, 90.0]],
    "coords_d3": [[30.0, 0.0, 90.0], [50.0, 0.0, 90.0], [0.0, 8.0, 90.0]],
}


def nirx(folder, files=None, is_aurora=True, stem="run"):
    """The pairs S1_D1 and S1_D3 with `light()`. `files` are further texts, by their endings."""
    folder.mkdir(exist_ok=True)
    for number in (0, 1):
        columns = light()[:, number::2]
        unused = [] if is_aurora else [1]  # NIRStar also writes the pairs that are masked.
        np.savetxt(folder / f"{stem}.wl{number + 1}", np.insert(columns, unused, 0.0, axis=1))
    probe = json.dumps({"probeInfo": {"length_unit": "mm", "probes": PROBE}})
    aurora = {"_config.hdr": AURORA_HEADER, "_probeInfo.json": probe}
    for ending, text in (
        (aurora if is_aurora else {".hdr": NIRSTAR_HEADER}) | (files or {})
    ).items():
        if text is not None:
            (folder / f"{stem}{ending}").write_text(text)
    return folder


def xdf_stream(name, kind, rows, stamps=None, rate=10.0, channels=(), offset=0.0, host=""):
    """`channels` are dicts of each one's description. `offset` takes it to the recorder's clock."""
    stamps = 100 + np.arange(len(rows)) / 10 if stamps is None else stamps
    entries = ("".join(f"<{k}>{v}</{k}>" for k, v in each.items()) for each in channels)
    is_text = isinstance(rows, list)
    header = (
        f"<?xml version='1.0'?><info><name>{name}</name><type>{kind}</type>"
        f"<hostname>{host}</hostname>"
        f"<channel_count>{1 if is_text else rows.shape[1]}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><source_id>{name}</source_id>"
        f"<channel_format>{'string' if is_text else 'double64'}</channel_format><desc><channels>"
        f"{''.join(f'<channel>{each}</channel>' for each in entries)}</channels></desc></info>"
    )
    chunks = [(2, header.encode())]
    for stamp, row in zip(stamps, rows, strict=True):
        data = _sized(row.encode()) if is_text else row.astype("<f8").tobytes()
        chunks.append((3, struct.pack("<BBBd", 1, 1, 8, stamp) + data))
    return chunks + [(4, struct.pack("<dd", moment, offset)) for moment in (90, 100, 110)]


def xdf(folder, *streams):
    data = b"XDF:" + _sized(b"\1\0<?xml version='1.0'?><info><version>1.0</version></info>")
    for number, chunks in enumerate(streams, 1):
        data += b"".join(_sized(struct.pack("<HI", tag, number) + body) for tag, body in chunks)
    (folder / "run.xdf").write_bytes(data)
    return folder / "run.xdf"


def _sized(data):
    return struct.pack("<BI", 4, len(data)) + data


def aurora_stream():
    """A frame counter, and then `light()` by wavelength."""
    channels = [{"label": "frame", "type": "nirs_frame"}] + [
        {"label": f"1-{detector}:{detector}", "type": "nirs_raw", "wavelength": wavelength}
        for wavelength in (760, 850)
        for detector in (1, 2)
    ]
    rows = np.c_[np.arange(SAMPLES), light()[:, [0, 2, 1, 3]]]
    return xdf_stream("Aurora", "NIRS", rows, channels=channels)
