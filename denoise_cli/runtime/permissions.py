"""Who may open what we write: a replaced file keeps its rights, and nothing is more open than its source.

On Windows, a new file takes the rights of its folder. Python reaches ACLs and attributes only on Linux.
"""

import os
import stat
from contextlib import suppress
from pathlib import Path

ACL = "system.posix_acl_access"
OF_OLD_CONTENT = ("security.capability", "security.evm", "security.ima")


def allowed_by(source: Path, folder: bool = False) -> int:
    """The widest mode for a file or folder made from `source`. We, as its owner, keep all rights."""
    try:
        mode = source.stat().st_mode
    except OSError:
        return 0o700
    if stat.S_ISREG(mode):
        mode |= (mode & 0o044) >> 2 if folder else 0  # Who may read the file may enter its folder.
    elif not stat.S_ISDIR(mode):  # A pipe's mode says nothing of what flows through it.
        return 0o777
    return 0o700 | mode & 0o077


def narrow(target: int | Path, source: Path) -> None:
    """Take from `target` every right that someone else does not have on `source`."""
    if os.name != "posix":
        return
    ours = os.stat(target)
    allowed, acl = allowed_by(source, stat.S_ISDIR(ours.st_mode)), _attributes(source).get(ACL)
    mode, everyone = stat.S_IMODE(ours.st_mode) & (0o7000 | allowed), allowed >> 3 & allowed & 0o7
    if acl or (mode >> 3 | mode) & 0o7 & ~everyone:  # The rights depend on who one is.
        with suppress(OSError):
            os.chown(target, -1, source.stat().st_gid)
        same_group = source.exists() and os.stat(target).st_gid == source.stat().st_gid
        if not (same_group and _set_attribute(target, ACL, acl)):
            mode &= 0o7700 | (0 if acl else everyone * 0o011)
    with suppress(OSError):  # FAT has no modes.
        os.chmod(target, mode)


def inherit(target: int | Path, old: Path) -> list[str]:
    """Give `target` the owner, mode, ACL and attributes of the file that it replaces. Names what it could not."""
    if os.name != "posix":
        return []
    theirs, attributes = old.stat(), _attributes(old)
    for owner in (-1, theirs.st_uid):  # Anyone may choose among their own groups, but only root gives a file away.
        with suppress(OSError):
            os.chown(target, owner, theirs.st_gid)
    ours, mode, acl = os.stat(target), stat.S_IMODE(theirs.st_mode), attributes.pop(ACL, None)
    lost = ["owner"] * (ours.st_uid != theirs.st_uid) + ["group"] * (ours.st_gid != theirs.st_gid)
    lost += [f"attribute {name}" for name, value in attributes.items() if not _set_attribute(target, name, value)]
    if "group" in lost or not _set_attribute(target, ACL, acl):
        lost += ["ACL"] * bool(acl)
        mode &= 0o700 | (0 if acl else (mode >> 3 & mode & 0o7) * 0o011)
    with suppress(OSError):
        os.chmod(target, mode)
    return lost


def _attributes(file: int | Path) -> dict[str, bytes]:
    found = {}
    with suppress(OSError, AttributeError):
        for name in set(os.listxattr(file)).difference(OF_OLD_CONTENT):
            with suppress(OSError):
                found[name] = os.getxattr(file, name)
    return dict(sorted(found.items()))


def _set_attribute(file: int | Path, name: str, value: bytes | None) -> bool:
    """None removes it, as is needed for an ACL that came from the folder."""
    if _attributes(file).get(name) == value:
        return True
    try:
        os.removexattr(file, name) if value is None else os.setxattr(file, name, value)
    except OSError:
        return False
    return True
