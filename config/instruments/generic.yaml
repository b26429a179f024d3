version: 1
description: The simulator's own cap, with 24 long and 4 short-separation channels over the motor cortex
rate: 10
wavelengths: [760, 850]
sources:
  - [-0.0329, 0.0294, 0.0784]
  - [-0.0759, 0.0294, 0.0384]
  - [-0.0613, 0.0, 0.0659]
  - [-0.0329, -0.0294, 0.0784]
  - [-0.0759, -0.0294, 0.0384]
  - [0.0329, 0.0294, 0.0784]
  - [0.0759, 0.0294, 0.0384]
  - [0.0613, 0.0, 0.0659]
  - [0.0329, -0.0294, 0.0784]
  - [0.0759, -0.0294, 0.0384]
detectors:
  - [-0.058, 0.0294, 0.0622]
  - [-0.0364, 0.0, 0.0823]
  - [-0.0795, 0.0, 0.0422]
  - [-0.058, -0.0294, 0.0622]
  - [0.058, 0.0294, 0.0622]
  - [0.0364, 0.0, 0.0823]
  - [0.0795, 0.0, 0.0422]
  - [0.058, -0.0294, 0.0622]
  - [-0.0393, 0.024, 0.0773]
  - [-0.0744, -0.024, 0.0446]
  - [0.0393, 0.024, 0.0773]
  - [0.0744, -0.024, 0.0446]
channels:
  - {source: 1, detector: 1}
  - {source: 1, detector: 2}
  - {source: 2, detector: 1}
  - {source: 2, detector: 3}
  - {source: 3, detector: 1}
  - {source: 3, detector: 2}
  - {source: 3, detector: 3}
  - {source: 3, detector: 4}
  - {source: 4, detector: 2}
  - {source: 4, detector: 4}
  - {source: 5, detector: 3}
  - {source: 5, detector: 4}
  - {source: 6, detector: 5}
  - {source: 6, detector: 6}
  - {source: 7, detector: 5}
  - {source: 7, detector: 7}
  - {source: 8, detector: 5}
  - {source: 8, detector: 6}
  - {source: 8, detector: 7}
  - {source: 8, detector: 8}
  - {source: 9, detector: 6}
  - {source: 9, detector: 8}
  - {source: 10, detector: 7}
  - {source: 10, detector: 8}
  # Short-separation channels
  - {source: 1, detector: 9}
  - {source: 5, detector: 10}
  - {source: 6, detector: 11}
  - {source: 10, detector: 12}
