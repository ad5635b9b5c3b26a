override CC := plainc cc $(CC)

CFLAGS = -std=c17 -Wall -Wextra -Werror -O2 -MMD -MP

demo: main.o
	$(CC) $(LDFLAGS) $^ -o $@

clean:
	$(RM) demo main.o main.d

.PHONY: clean
-include main.d
