"""What a frame shows of each object: masks, boxes, poses and keypoints."""
