def read_data(p): raise NotImplementedError
