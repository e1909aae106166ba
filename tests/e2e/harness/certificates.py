"""A throwaway certificate authority, made with the openssl program."""
import ssl

from .programs import run


class Authority:
    def __init__(self, folder, name="ca"):
        self.folder = folder
        self.certificate, self._key = self._make(name)

    def _make(self, name, *options):
        paths = self.folder / f"{name}.pem", self.folder / f"{name}.key"
        run(
            "openssl",
            "req",
            "-x509",
            "-newkey",
            "ec",
            "-pkeyopt",
            "ec_paramgen_curve:P-256",
            "-nodes",
            "-days",
            2,
            "-subj",
            f"/CN={name}",
            "-out",
            paths[0],
            "-keyout",
            paths[1],
            *options,
        ).check_returncode()
        return paths

    def issue_authority(self, name):
        """An intermediate, to give to issue()."""
        return self._make(name, "-CA", self.certificate, "-CAkey", self._key)

    def issue(self, name, alternative="IP:127.0.0.1", issuer=None):
        """Returns the paths of the certificate and its key."""
        certificate, key = issuer or (self.certificate, self._key)
        return self._make(
            name,
            "-CA",
            certificate,
            "-CAkey",
            key,
            "-addext",
            f"subjectAltName={alternative}",
            "-addext",
            "basicConstraints=CA:FALSE",
        )

    def bridge_flags(self):
        certificate, key = self.issue("bridge")
        return [
            "--tls",
            "127.0.0.1:0",
            "--tls-certificate",
            certificate,
            "--tls-key",
            key,
            "--tls-ca",
            self.certificate,
        ]

    def client_context(self):
        return ssl.create_default_context(cafile=self.certificate)
