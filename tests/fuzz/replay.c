/* Runs a fuzz target without libFuzzer, as a test: on its seeds, on its committed corpus, and on a fixed
 * series of mutations. With "--write-seeds FOLDER" it only writes the seeds there, and with "--inputs FOLDER"
 * it only runs the files there. */
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/fuzz/fuzz.h"
#include "tests/support/process.h"

#define MUTANTS_PER_SEED 40

static const char *seed_folder;
static const char *input_folder;
static size_t input_count;

/* An exact copy, so that AddressSanitizer sees a read past the input's end. */
static void run_input(const uint8_t *data, size_t size)
{
    uint8_t *copy = malloc(size);
    assert_non_null(copy);
    memcpy(copy, data, size);
    assert_int_equal(LLVMFuzzerTestOneInput(copy, size), 0);
    free(copy);
    input_count++;
}

static void run_mutants(const uint8_t *data, size_t size)
{
    static unsigned short state[3] = {1, 2, 3};
    uint8_t *mutant = vt_test_alloc(size);
    for (int i = 0; i < MUTANTS_PER_SEED; i++) {
        memcpy(mutant, data, size);
        for (int flips = 0; flips <= i % 4; flips++)
            mutant[(size_t)nrand48(state) % size] ^= (uint8_t)(1 << nrand48(state) % 8);
        run_input(mutant, size);
    }
}

static void write_seed(const uint8_t *data, size_t size)
{
    FILE *file = fopen(vt_test_format("%s/seed-%zu", seed_folder, input_count++), "wb");
    if (!file || fwrite(data, 1, size, file) != size || fclose(file) != 0)
        VT_TEST_FAIL("cannot write a seed in %s: %m", seed_folder);
}

static void survives_its_seeds(void **state)
{
    input_count = 0;
    vt_fuzz_seeds(run_input);
    assert_true(input_count > 0);
}

static void survives_mutants_of_its_seeds(void **state)
{
    input_count = 0;
    vt_fuzz_seeds(run_mutants);
    assert_true(input_count > 0);
}

static void survives_its_corpus(void **state)
{
    glob_t found;
    const char *pattern = vt_test_format("%s/*", input_folder);
    if (glob(pattern, 0, NULL, &found) != 0)
        VT_TEST_FAIL("nothing matches %s; tests/fuzz/run --save makes a corpus", pattern);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        size_t size;
        const char *data = vt_test_read_file(found.gl_pathv[i], &size);
        run_input((const uint8_t *)data, size);
    }
    globfree(&found);
}

int main(int argc, char **argv)
{
    if (argc == 3 && strcmp(argv[1], "--write-seeds") == 0) {
        seed_folder = argv[2];
        vt_fuzz_seeds(write_seed);
        return 0;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(survives_its_seeds),
        cmocka_unit_test(survives_mutants_of_its_seeds),
        cmocka_unit_test(survives_its_corpus),
    };
    input_folder = vt_test_source_path("tests/fuzz/corpus/" VT_FUZZ_TARGET);
    if (argc == 3 && strcmp(argv[1], "--inputs") == 0) {
        input_folder = argv[2];
        cmocka_set_test_filter("survives_its_corpus");
    }
    return cmocka_run_group_tests_name("fuzz " VT_FUZZ_TARGET, tests, NULL, NULL);
}
