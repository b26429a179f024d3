from nirs_bci_decoder.contract import MethodContract


class TestLabSvm(MethodContract):
    method = "lab-svm"
