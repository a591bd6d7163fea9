/* Replays what fuzzing has found. The targets are linked in here, so libFuzzer is not needed. */
#include <glob.h>
#include <stdio.h>

#include "dumps/io/file.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support.h"

static void replay(const struct fuzz_target *target, const char *path)
{
    HS_AUTO_FILE struct hs_file file = {0};
    assert_ok(hs_file_open(&file, path));
    /* A block of just this size lets a sanitizer see an overrun. */
    HS_AUTO char *input = malloc(HS_MAX(file.size, 1));
    memcpy(input, hs_file_bytes(&file).bytes, file.size);
    printf("replaying %s\n", path);
    fflush(stdout);
    hs_error_destroy(target->run((struct hs_slice){input, file.size}));
}

TEST(every_case_is_survived)
{
    HS_AUTO_TEXT struct hs_text pattern = {0};
    hs_text_add(&pattern, source_path("tests/fuzz/cases/*/*"));
    glob_t cases;
    ck_assert_msg(glob(hs_text_string(&pattern), 0, NULL, &cases) == 0,
                  "no cases; set HEAPSCOPE_SOURCE to the top of the source tree");
    for (char **path = cases.gl_pathv; *path; path++) {
        const char *folder = *path + pattern.length - strlen("*/*");
        const struct fuzz_target *target = fuzz_targets;
        while (target->name &&
               !hs_slice_is((struct hs_slice){folder, strcspn(folder, "/")}, target->name))
            target++;
        ck_assert_msg(target->name, "%s is in no target's folder", *path);
        replay(target, *path);
    }
    globfree(&cases);
}
