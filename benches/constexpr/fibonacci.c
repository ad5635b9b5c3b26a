/* Calls: 2.7 million of them, in a doubly recursive Fibonacci. Valid as C and as C++. */

constexpr long fibonacci(int n)
{
    return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2);
}

static_assert(fibonacci(30) == 832040, "the 30th number");
