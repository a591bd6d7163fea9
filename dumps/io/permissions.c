#include "dumps/io/permissions.h"

#include <stdio.h>
#include <sys/xattr.h>
#include <unistd.h>

static const char access_list[] = "system.posix_acl_access";

/* With one, the mode's group bits are the most that anyone on the list may do. */
static bool has_access_list(int descriptor)
{
    return fgetxattr(descriptor, access_list, NULL, 0) > 0;
}

struct hs_audience hs_audience_of(int descriptor)
{
    struct stat status;
    if (fstat(descriptor, &status) != 0 || !S_ISREG(status.st_mode) || !(status.st_mode & S_IRGRP))
        return (struct hs_audience){HS_OWNER_ONLY};
    if (status.st_mode & S_IROTH)
        return (struct hs_audience){HS_EVERYONE};
    if (has_access_list(descriptor))
        return (struct hs_audience){HS_OWNER_ONLY};
    return (struct hs_audience){HS_ONE_GROUP, status.st_gid};
}

static mode_t mode_within(struct hs_audience audience, const struct stat *status, bool has_list)
{
    mode_t mode = status->st_mode & ACCESSPERMS;
    if (audience.extent == HS_EVERYONE)
        return mode;
    bool keeps_group =
        audience.extent == HS_ONE_GROUP && status->st_gid == audience.group && !has_list;
    return mode & (keeps_group ? S_IRWXU | S_IRWXG : S_IRWXU);
}

/* umask() tells it only by setting it, and other threads would meanwhile make files with that. */
static mode_t read_umask(void)
{
    mode_t mask = S_IRWXG | S_IRWXO; /* the safest, where there is no /proc */
    char line[256];
    FILE *status = fopen("/proc/self/status", "re");
    while (status && fgets(line, sizeof line, status))
        if (strncmp(line, "Umask:", strlen("Umask:")) == 0)
            mask = (mode_t)strtoul(line + strlen("Umask:"), NULL, 8);
    if (status)
        fclose(status);
    return mask;
}

/* Some file systems, such as FAT, have no modes to set; the file then stays as they made it. */
void hs_permit_as_new(int descriptor, struct hs_audience audience)
{
    if (audience.extent == HS_ONE_GROUP && fchown(descriptor, (uid_t)-1, audience.group) != 0)
        audience.extent = HS_OWNER_ONLY;

    struct stat usual = {.st_mode = DEFFILEMODE & ~read_umask(), .st_gid = audience.group};
    fchmod(descriptor, mode_within(audience, &usual, has_access_list(descriptor)));
}

bool hs_permit_like(int descriptor, const char *path, struct hs_audience audience)
{
    struct stat model, own;
    if (stat(path, &model) != 0 || fstat(descriptor, &own) != 0)
        return false;
    if ((model.st_uid != own.st_uid || model.st_gid != own.st_gid) &&
        fchown(descriptor, model.st_uid, model.st_gid) != 0)
        return false;
    char list[4096];
    ssize_t length = getxattr(path, access_list, list, sizeof list);
    fremovexattr(descriptor, access_list); /* that it may have inherited from its folder */
    if (length > 0 && audience.extent == HS_EVERYONE)
        return fsetxattr(descriptor, access_list, list, (size_t)length, 0) == 0;
    fchmod(descriptor, mode_within(audience, &model, length > 0));
    return true;
}

bool hs_permit_only(int descriptor, struct hs_audience audience)
{
    struct stat status;
    if (fstat(descriptor, &status) != 0)
        return false;
    mode_t mode = mode_within(audience, &status, has_access_list(descriptor));
    return !(status.st_mode & ~mode & (S_IRGRP | S_IROTH)) || fchmod(descriptor, mode) == 0;
}
