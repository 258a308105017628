"""Where inputs come from: text decoding, graph files and graph generators."""
