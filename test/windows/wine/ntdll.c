// Wine 8 renames and deletes only in the older ways. Their records differ in the flags, of which they know the first.
#include <windows.h>
#include <winternl.h>

enum { RENAME = 10, DISPOSITION = 13, DISPOSITION_EX = 64, RENAME_EX = 65 };

NTSTATUS NTAPI OurNtSetInformationFile(HANDLE file, IO_STATUS_BLOCK *status, ULONG *record, ULONG size, int kind) {
  if (kind != RENAME_EX && kind != DISPOSITION_EX) return NtSetInformationFile(file, status, record, size, kind);
  ULONG flags = *record;
  *record &= 1;
  NTSTATUS result = NtSetInformationFile(file, status, record, size, kind == RENAME_EX ? RENAME : DISPOSITION);
  *record = flags;
  return result;
}
