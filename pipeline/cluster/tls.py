"""Certificates for a cluster over several hosts. Dask runs whatever a client sends, so both ends need one."""

import datetime
import os
from pathlib import Path
from typing import TYPE_CHECKING

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tracefit.errors import InputError

if TYPE_CHECKING:
    from distributed import Security

ROLES = ("scheduler", "worker", "client")


def _name(role: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"tracefit-{role}")])


def _certificate(role: str, key: ec.EllipticCurvePrivateKey, signer: ec.EllipticCurvePrivateKey, days: int) -> bytes:
    now, authority = datetime.datetime.now(datetime.UTC), key is signer
    usage = x509.KeyUsage(True, False, False, False, False, authority, authority, False, False)
    return (
        x509.CertificateBuilder()
        .subject_name(_name(role))
        .issuer_name(_name("ca"))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - datetime.timedelta(days=1))  # hosts' clocks differ
        .not_valid_after(now + datetime.timedelta(days=days))
        .add_extension(x509.BasicConstraints(ca=authority, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), critical=False)
        .sign(signer, hashes.SHA256())
        .public_bytes(serialization.Encoding.PEM)
    )


def write_certificates(folder: Path, days: int = 365) -> None:
    """ca.pem, and ROLE.pem and ROLE.key for each role. The authority's key is thrown away."""
    signer = ec.generate_private_key(ec.SECP256R1())
    files = {"ca.pem": _certificate("ca", signer, signer, days)}
    for role in ROLES:
        key = ec.generate_private_key(ec.SECP256R1())
        files[f"{role}.pem"] = _certificate(role, key, signer, days)
        files[f"{role}.key"] = key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
    if any((folder / name).exists() for name in files):
        raise InputError(f"{folder} already holds certificates. Choose another folder, or delete them.")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for name, content in files.items():
        with open(os.open(folder / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(content)


def security_of(folder: Path, *roles: str) -> "Security":
    from .security import IsolatedSecurity

    files = {"tls_ca_file": "ca.pem"}
    for role in roles:
        files |= {f"tls_{role}_cert": f"{role}.pem", f"tls_{role}_key": f"{role}.key"}
    for name in files.values():
        if not os.access(folder / name, os.R_OK):
            raise InputError(f"Cannot read {folder / name}. Pass --tls the folder that `tracefit certs` made.")
    return IsolatedSecurity(require_encryption=True, **{key: str(folder / name) for key, name in files.items()})
