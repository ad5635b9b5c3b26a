
// Appended to the SQLite amalgamation.
int count_rows(sqlite3 *db, const char *query) {
    int rows = 0;
    sqlite3_exec(db, query, [](void *count, int, char **, char **) { return ++*(int *)count < 0; }, &rows, 0);
    return rows + [db] { return db->nDb + (int)sizeof(Parse); }();
}
