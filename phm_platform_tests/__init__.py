from phm_platform.pipeline.processes import tune_process

tune_process()  # before anything imports numpy
