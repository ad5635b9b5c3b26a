/* Loads and stores in a large array: the sieve of Eratosthenes. Valid as C and as C++. */

enum { LIMIT = 250000 };

constexpr int count_primes(void)
{
    bool composite[LIMIT] = {false};
    int count = 0;
    for (int n = 2; n < LIMIT; n++) {
        if (composite[n])
            continue;
        count++;
        for (int multiple = 2 * n; multiple < LIMIT; multiple += n)
            composite[multiple] = true;
    }
    return count;
}

static_assert(count_primes() == 22044, "the primes below 250,000");
