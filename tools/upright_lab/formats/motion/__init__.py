"""Motion capture: C3D, TRC and CSV in and out; BVH and ASF/AMC in."""
