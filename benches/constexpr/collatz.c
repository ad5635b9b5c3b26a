/* Integer arithmetic in loops: the Collatz step counts up to 10,000. Valid as C and as C++. */

constexpr int steps(unsigned long long n)
{
    int count = 0;
    while (n != 1) {
        n = n % 2 == 0 ? n / 2 : 3 * n + 1;
        count++;
    }
    return count;
}

constexpr long total_steps(int limit)
{
    long total = 0;
    for (int start = 1; start <= limit; start++)
        total += steps(start);
    return total;
}

static_assert(total_steps(10000) == 849666, "the steps of 1 to 10,000");
