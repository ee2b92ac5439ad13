"""Animation clips, their sampling and playback, and skinning on the CPU."""
