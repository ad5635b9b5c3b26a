/* A large result: the CRC-32 table for 16 bits at a time. Valid as C and as C++. */

enum { BITS = 16, ENTRIES = 1 << BITS };

struct table {
    unsigned entries[ENTRIES];
};

constexpr struct table make_table(void)
{
    struct table table = {{0}};
    for (unsigned index = 0; index < ENTRIES; index++) {
        unsigned crc = index;
        for (int bit = 0; bit < BITS; bit++)
            crc = crc & 1 ? 0xEDB88320u ^ (crc >> 1) : crc >> 1;
        table.entries[index] = crc;
    }
    return table;
}

constexpr struct table crc = make_table();

static_assert(crc.entries[0x100] == 0x77073096u, "the first step of the bytewise table");
