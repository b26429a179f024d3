# Metres and radians. Doors are the gaps between walls, 0.9 m wide.
version: 1
description: A flat of 70 m², with five rooms and a hall

walls:  # [x, y] of one end, then of the other
  - [0, 0, 10, 0]
  - [10, 0, 10, 7]
  - [10, 7, 0, 7]
  - [0, 7, 0, 0]
  # The kitchen, the bathroom and the bedroom lie along the north side.
  - [0, 4.2, 2.4, 4.2]
  - [3.3, 4.2, 5.3, 4.2]
  - [6.2, 4.2, 6.8, 4.2]
  - [7.7, 4.2, 10, 4.2]
  - [4, 4.2, 4, 7]
  - [6.5, 4.2, 6.5, 7]
  # The living room is in the south-west, and the hall runs east from it, past the study.
  - [5, 0, 5, 3.05]
  - [5, 3.95, 5, 4.2]
  - [5, 2.8, 6.6, 2.8]
  - [7.5, 2.8, 10, 2.8]

furniture:  # Solid boxes: [x, y] of one corner, then of the opposite one
  counter: {corners: [0.05, 6.35, 3.2, 6.95], height: 0.9}
  fridge: {corners: [3.3, 6.3, 3.95, 6.95], height: 1.8}
  kitchen table: {corners: [0.05, 4.5, 1.15, 5.3], height: 0.75}
  sofa: {corners: [0.05, 0.6, 0.95, 2.7], height: 0.8}
  coffee table: {corners: [1.9, 1.1, 2.5, 2.1], height: 0.45}
  armchair: {corners: [2.0, 0.05, 2.8, 0.75], height: 0.8}
  television: {corners: [4.5, 0.8, 4.95, 2.4], height: 1.1}
  bookcase: {corners: [0.3, 3.8, 1.9, 4.15], height: 1.8}
  bath: {corners: [4.05, 5.25, 4.8, 6.95], height: 0.55}
  basin: {corners: [5.5, 6.5, 6.2, 6.95], height: 0.85}
  bed: {corners: [7.95, 5.55, 9.95, 6.95], height: 0.5}
  wardrobe: {corners: [6.55, 5.9, 7.15, 6.95], height: 2.0}
  shoe rack: {corners: [8.4, 3.85, 9.4, 4.15], height: 0.6}
  desk: {corners: [9.25, 0.5, 9.95, 2.0], height: 0.75}
  shelves: {corners: [5.05, 0.3, 5.45, 2.3], height: 1.8}
  guest bed: {corners: [6.0, 0.05, 8.0, 0.9], height: 0.45}

places:  # [x, y, heading], in the order of a day
  bathroom: [5.8, 5.9, 1.57]
  kitchen: [1.9, 5.8, 1.57]
  desk: [8.7, 1.3, 0]
  sofa: [1.45, 2.5, 3.14]
  bed: [9.0, 4.95, 1.57]
start: bed
