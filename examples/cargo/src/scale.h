#ifndef SCALE_H
#define SCALE_H

#define SCALE 10

#endif
