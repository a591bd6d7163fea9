/* The work stack by destination, so that a copy's unwritten words can be read as they will be. */
#include "core/runtimes/newmars/collector.h"

struct cache {
    struct hs_map pending; /* destination -> the noun that will be copied there */
    struct hs_stamp stamp;
};

static struct hs_error *prepare(struct hs_heap *heap, struct hs_task *task, enum hs_purpose purpose)
{
    struct cache *cache = heap->cache;
    if (cache->stamp.age == heap->age)
        return NULL;
    hs_map_deinit(&cache->pending);
    struct newmars_work work;
    for (uint64_t i = 0; newmars_work_entry(heap, i, &work); i++)
        HS_TRY(hs_map_put(&cache->pending, work.destination, work.noun));
    cache->stamp.age = heap->age;
    return NULL;
}

static void deinit(void *cache)
{
    hs_map_deinit(&((struct cache *)cache)->pending);
}

const struct hs_cache_ops newmars_cache_ops = {sizeof(struct cache), prepare, deinit};

bool newmars_pending(const struct hs_heap *heap, hs_address destination, uint64_t *noun)
{
    const struct cache *cache = heap->cache;
    assert(cache->stamp.age == heap->age);
    const uint64_t *found = hs_map_find(&cache->pending, destination);
    if (found)
        *noun = *found;
    return found != NULL;
}
