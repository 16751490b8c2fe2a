"""Line layers: centrelines and a traffic model's links."""
